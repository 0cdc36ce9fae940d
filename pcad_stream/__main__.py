from pcad_stream.cli.main import main

main()
