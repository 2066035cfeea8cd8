from r2eg.cli.main import main

main()
