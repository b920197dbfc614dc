from couloir.cli.main import main

main()
