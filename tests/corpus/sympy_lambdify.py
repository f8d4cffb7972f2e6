# /// script
# dependencies = ["sympy==1.14.0"]
# ///
"""Imports written in strings and run by exec, and source read back with inspect."""

import inspect

import sympy


def main():
    x = sympy.Symbol("x")
    area = sympy.integrate(sympy.sympify("x * sin(x)"), x)
    function = sympy.lambdify(x, area, "mpmath")
    print(sympy.latex(area), function(1), inspect.getsource(function).splitlines()[-1])
    print(inspect.getsource(sympy.isprime).splitlines()[0])
