import { addMultiple, inverse, multiply } from './field.js';

/** Coefficients in GF(2^32), lowest first. */
type Polynomial = Int32Array;

const FIELD_BITS = 32;

function trimmed(polynomial: Polynomial): Polynomial {
  return polynomial.subarray(0, polynomial.findLastIndex(Boolean) + 1);
}

function monic(polynomial: Polynomial): Polynomial {
  const result = new Int32Array(polynomial.length);
  addMultiple(result, 0, polynomial, inverse(polynomial[polynomial.length - 1]));
  return result;
}

/** The divisor is monic. */
function divide(dividend: Polynomial, divisor: Polynomial): { quotient: Polynomial; remainder: Polynomial } {
  const degree = divisor.length - 1;
  const lower = divisor.subarray(0, degree);
  const work = dividend.slice();
  for (let top = work.length - 1; top >= degree; top--) addMultiple(work, top - degree, lower, work[top]);
  return { quotient: work.subarray(degree), remainder: trimmed(work.subarray(0, degree)) };
}

/** `first` is monic, and so is the result. */
function commonDivisor(first: Polynomial, second: Polynomial): Polynomial {
  let divisor = first;
  let rest = divide(second, divisor).remainder;
  while (rest.length > 0) {
    const next = monic(rest);
    rest = divide(divisor, next).remainder;
    divisor = next;
  }
  return divisor;
}

function squared(polynomial: Polynomial): Polynomial {
  const result = new Int32Array(2 * polynomial.length);
  for (let i = 0; i < polynomial.length; i++) result[2 * i] = multiply(polynomial[i], polynomial[i]);
  return result;
}

/** Berlekamp and Massey: the monic polynomial of the shortest recurrence that the sequence obeys. */
export function shortestRecurrence(sequence: Int32Array): Polynomial {
  const current = new Int32Array(sequence.length + 1);
  current[0] = 1;
  let order = 0;
  let previous = Int32Array.of(1);
  let previousAt = -1;
  let previousInverse = 1;
  for (let at = 0; at < sequence.length; at++) {
    let error = sequence[at];
    for (let back = 1; back <= order; back++) error ^= multiply(current[back], sequence[at - back]);
    if (error === 0) continue;
    const before = 2 * order <= at ? current.slice(0, order + 1) : undefined;
    addMultiple(current, at - previousAt, previous, multiply(error, previousInverse));
    if (!before) continue;
    order = at + 1 - order;
    previous = before;
    previousAt = at;
    previousInverse = inverse(error);
  }
  return current.slice(0, order + 1).reverse();
}

/** Berlekamp's trace algorithm. Nothing unless the monic polynomial has as many different roots as its degree. */
export function distinctRoots(polynomial: Polynomial): number[] | undefined {
  if (polynomial.length <= 2) return [...polynomial.subarray(0, -1)];
  // x^(2^i) modulo the polynomial. The last comes back to x just when all its roots are in the field, and differ.
  const powers: Polynomial[] = [Int32Array.of(0, 1)];
  for (let i = 0; i < FIELD_BITS; i++) powers.push(divide(squared(powers[i]), polynomial).remainder);
  if (powers.pop()?.join() !== '0,1') return undefined;

  // The trace of bx is 0 at some roots and 1 at the rest. Over a basis of b, it parts any two.
  let factors = [polynomial];
  for (let bit = 0; factors.length < polynomial.length - 1; bit++) {
    const trace = new Int32Array(polynomial.length - 1);
    let coefficient = 1 << bit;
    for (const power of powers) {
      addMultiple(trace, 0, power, coefficient);
      coefficient = multiply(coefficient, coefficient);
    }
    factors = factors.flatMap((factor) => {
      if (factor.length === 2) return [factor];
      const part = commonDivisor(factor, trace);
      return [part, divide(factor, part).quotient].filter(({ length }) => length > 1);
    });
  }
  return factors.map(([root]) => root);
}
