from qfusion.cli.main import main

raise SystemExit(main())
