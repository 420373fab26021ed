from netdesign.cli.main import main

main()
