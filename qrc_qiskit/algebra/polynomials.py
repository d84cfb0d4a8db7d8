"""Polynomials over GF(2). Bit k of an int is the coefficient of x^k."""

from collections.abc import Sequence

from ..support.checks import check_integer
from . import gf2

_X = 0b10  # The polynomial x.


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
    degree = polynomial.bit_length() - 1
    # x^(2^k) + x is the product of all irreducible polynomials whose degree divides k.
    x_power = _X
    for _ in range(degree // 2):
        x_power = power(x_power, 2, polynomial)
        if _gcd(polynomial, x_power ^ _X) != 1:
            return False
    return degree > 0


def _gcd(first: int, second: int) -> int:
    while second:
        first, second = second, remainder(first, second)
    return first


def characteristic(columns: Sequence[int]) -> int:
    """The characteristic polynomial of a matrix M.

    Follow v, Mv, M²v, ... until one is a sum of the vectors met so far. That sum, without the
    vectors from earlier starts, is a factor. Then start again from a v that has not been reached.
    """
    basis: list[int] = []
    pivots: list[int] = []
    chains = []  # For each start: its place in the basis, its length, and the vector after it.
    for vector in gf2.identity(len(columns)):
        begin = len(basis)
        while rest := gf2.eliminate(vector, pivots):
            pivots.append(rest)
            basis.append(vector)
            vector = gf2.apply(columns, vector)
        chains.append((begin, len(basis) - begin, vector))
    to_basis = gf2.inverse(basis)
    result = 1
    for begin, degree, vector in chains:
        lower_terms = (gf2.apply(to_basis, vector) >> begin) % 2**degree
        result = multiply(result, 2**degree | lower_terms)
    return result


def prime_factors(number: int) -> set[int]:
    """The primes that divide an integer."""
    primes = set()
    trial = 2
    while trial * trial <= number:
        if number % trial:
            trial += 1
        else:
            primes.add(trial)
            number //= trial
    return primes | {number} if number > 1 else primes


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
