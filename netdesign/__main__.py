from netdesign.cli.main import run

run()
