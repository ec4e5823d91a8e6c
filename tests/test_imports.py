import subprocess
import sys


def test_the_parts_load_neither_the_solver_nor_matplotlib():
    code = (
        "import sys, l1bio, gravmodel, gravmodel.filters, gravmodel.loading, validate;"
        "sys.exit(sorted({'solver', 'matplotlib'} & set(sys.modules)) or None)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
