from discsp.cli import main

main()
