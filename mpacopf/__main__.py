from mpacopf.cli import main

main()
