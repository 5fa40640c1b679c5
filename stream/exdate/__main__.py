from exdate.cli import main

main()
