from gpufvrp.cli.main import script

script()
