from mcbs.cli import main

main()
