from ohlcfill.cli import main

main()
