"""Polynomials over GF(2). Bit k of an int is the coefficient of x^k."""

from collections.abc import Sequence

from ..support.checks import check_integer
from . import gf2


def multiply(first: int, second: int) -> int:
    """The product of two polynomials."""
    return gf2.apply([first << shift for shift in range(second.bit_length())], second)


def remainder(dividend: int, divisor: int) -> int:
    """What is left after dividing."""
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << shift
    return dividend


def power(base: int, exponent: int, modulus: int) -> int:
    """base^exponent, reduced by `modulus`."""
    result = 1
    for bit in bin(exponent)[2:]:
        result = remainder(multiply(result, result), modulus)
        if bit == "1":
            result = remainder(multiply(result, base), modulus)
    return result


def is_irreducible(polynomial: int) -> bool:
    """Whether a polynomial has no proper factor (Ben-Or's test).

    Examples:
        >>> is_irreducible(0b1001001), is_irreducible(0b101)
        (True, False)
    """
    degree, frobenius = polynomial.bit_length() - 1, 0b10
    for _ in range(degree // 2):
        frobenius = power(frobenius, 2, polynomial)
        common, rest = polynomial, frobenius ^ 0b10
        while rest:
            common, rest = rest, remainder(common, rest)
        if common != 1:
            return False
    return degree > 0


def characteristic(columns: Sequence[int]) -> int:
    """The characteristic polynomial of a matrix, as a product over nested cyclic subspaces."""
    result = 1
    closed: list[int] = []
    for vector in gf2.identity(len(columns)):
        # Each pivot carries the polynomial in the matrix that made it from the start vector.
        pivots, monomial = [(pivot, 0) for pivot in closed], 1
        while True:
            rest, polynomial = vector, monomial
            for pivot, made_by in pivots:
                if rest ^ pivot < rest:
                    rest, polynomial = rest ^ pivot, polynomial ^ made_by
            if not rest:
                break
            pivots.append((rest, polynomial))
            vector, monomial = gf2.apply(columns, vector), monomial << 1
        result, closed = multiply(result, polynomial), [pivot for pivot, _ in pivots]
    return result


def prime_factors(number: int) -> set[int]:
    """The primes that divide an integer."""
    primes, trial = set(), 2
    while trial * trial <= number:
        if number % trial:
            trial += 1
        else:
            primes.add(trial)
            number //= trial
    return primes | ({number} - {1})


def format_polynomial(polynomial: int) -> str:
    """A polynomial over GF(2) as text.

    Args:
        polynomial: Bit k is the coefficient of x^k, as in `Route.characteristic_polynomial`.

    Returns:
        Its terms, highest first.

    Raises:
        QRCError: `polynomial` is negative or not whole.

    Examples:
        >>> format_polynomial(0b1001001)
        'x^6 + x^3 + 1'
    """
    polynomial = check_integer(polynomial, "polynomial", least=0)
    powers = [k for k in reversed(range(polynomial.bit_length())) if polynomial >> k & 1]
    return " + ".join({0: "1", 1: "x"}.get(k, f"x^{k}") for k in powers) or "0"
