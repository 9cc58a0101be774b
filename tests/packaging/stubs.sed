# Mends what pybind11-stubgen writes. Type checkers no longer accept its form of enumerations.
s/^(    [a-z_]+): typing.ClassVar.*/\1 = .../
/@classmethod/,/\.\.\./d
# The package passes plain numbers, and every public name is listed once already.
s/typing\.SupportsFloat \| typing\.SupportsIndex/float/g
s/typing\.SupportsInt \| typing\.SupportsIndex/int/g
s/typing\.Annotated\[numpy\.typing\.ArrayLike, [a-z0-9.]+\]/numpy.typing.ArrayLike/g
/^__all__/d
