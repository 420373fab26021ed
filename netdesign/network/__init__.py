"""What a user describes: immutable, named, validated once, turned into arrays once."""
