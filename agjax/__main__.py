from agjax.cli import main

main()
