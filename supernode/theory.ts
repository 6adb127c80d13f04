// Detection rates on the infinite d-regular tree. Theorems are numbered as in Fanti and Viswanath,
// "Anonymity Properties of the Bitcoin P2P Network".
import jStat from 'jstat';

export interface TheoryLine {
  readonly label: string;
  readonly value: number;
  /** `limit` holds as reports pile up. `printed` is the paper's formula where it is neither exact nor a bound. */
  readonly kind: 'exact' | 'lower-bound' | 'upper-bound' | 'limit' | 'printed';
}

export interface TheoryQuery {
  readonly estimator: string;
  readonly policy: string;
  readonly degree: number;
  /** The supernode's links to each node, if there is one. With neither this nor spies, it is a snapshot. */
  readonly theta?: number;
  /** The chance that a node is a spy, if there are any. */
  readonly spyShare?: number;
  /** The last step of trickle that was observed. */
  readonly steps?: number;
}

/** An integrand that has fallen by e to this power adds nothing to a double. */
const NEGLIGIBLE_EXPONENT = 50;
const SIMPSON_INTERVALS = 4096;

/** Simpson's rule from 0 to `end`. Every integrand here is smooth. */
function integral(integrand: (x: number) => number, end: number): number {
  const width = end / SIMPSON_INTERVALS;
  let sum = integrand(0) + integrand(end);
  for (let point = 1; point < SIMPSON_INTERVALS; point++) sum += (point % 2 ? 4 : 2) * integrand(point * width);
  return (sum * width) / 3;
}

function isWholeFrom(least: number, value: number): boolean {
  return Number.isInteger(value) && value >= least;
}

function requireWhole(name: string, least: number, value: number): void {
  if (!isWholeFrom(least, value)) throw new RangeError(`${name} must be a whole number from ${least}, not ${value}.`);
}

function requireTree(d: number, theta: number): void {
  requireWhole('The degree', 2, d);
  requireWhole('θ', 1, theta);
}

/** Theorem 1: θ/(d ln 2) · [Ei(2^d ln ρ) − Ei(ln ρ)], where ρ = (d−1)/(d−1+θ). */
export function trickleFirstTimestampBound(d: number, theta: number): number {
  requireTree(d, theta);
  // The bracket is ln 2 times the integral of ρ^(2^s) from 0 to d, in which nothing overflows or cancels.
  const decay = Math.log1p(theta / (d - 1));
  const end = Math.min(d, Math.log2(1 + NEGLIGIBLE_EXPONENT / decay));
  return (theta / d) * integral((s) => Math.exp(-decay * 2 ** s), end);
}

/** What Theorem 1 tends to at θ = 1 as d grows. */
export function trickleFirstTimestampAsymptote(d: number): number {
  requireWhole('The degree', 2, d);
  return Math.log(d) / (d * Math.LN2);
}

/**
 * The mean of `tieWeight` to the power of the number of nodes that report in the same step as the source,
 * counting 0 when one reports earlier. A weight of 0 gives the strict rate, and 1 lets the source win every tie.
 */
function trickleSourceFirst(d: number, theta: number, tieWeight: number): number {
  let total = 0;
  // The chances that the source, and that a relay, spent every step so far on an honest link.
  let sourceSilent = 1;
  let relaySilent = 1;
  // The same mean over the subtrees started in those steps, one of each age.
  let subtrees = 1;
  for (let step = 1; step <= d + 1 && subtrees > 0; step++) {
    const sourceReports = theta / (d + theta - step + 1);
    total += sourceSilent * sourceReports * subtrees;
    sourceSilent *= 1 - sourceReports;
    const relayReports = step <= d ? theta / (d + theta - step) : 1;
    const oldestSubtree = relaySilent * (1 - relayReports * (1 - tieWeight)) * subtrees;
    subtrees *= oldestSubtree;
    relaySilent *= 1 - relayReports;
  }
  return total;
}

/** A tie with k others is worth 1/(k+1), which is the integral of z^k from 0 to 1. */
function trickleSharedTies(d: number, theta: number): number {
  return integral((tieWeight) => trickleSourceFirst(d, theta, tieWeight), 1);
}

/** Theorem 2: no estimator does better under trickle. */
export function trickleLikelihoodUpperBound(d: number, theta: number): number {
  requireTree(d, theta);
  return 1 - d / (2 * (theta + d));
}

/** Theorem 2: maximum likelihood does at least this well after `steps` steps. It is 0 where the formula is negative. */
export function trickleLikelihoodLowerBound(d: number, theta: number, steps: number): number {
  if (!(steps >= 0)) throw new RangeError(`The number of steps must be 0 or more, not ${steps}.`);
  return Math.max(0, trickleLikelihoodUpperBound(d, theta) - (d / (theta + d)) ** steps);
}

/** Theorem 3 as printed, whose proof gives the source d−2 neighbours. At d = 2 it is its limit, 1. */
export function diffusionFirstTimestampPrinted(d: number, theta: number): number {
  requireTree(d, theta);
  return d === 2 ? 1 : (theta / (d - 2)) * Math.log1p((d - 2) / theta);
}

/** Theorem 3 corrected: the exact rate when the source has d neighbours. */
export function diffusionFirstTimestamp(d: number, theta: number): number {
  requireTree(d, theta);
  const relayRate = theta + d - 2;
  const sourceFirstAt = (t: number): number => {
    const spent = -Math.expm1(-t * relayRate) / relayRate;
    const logPerNeighbour = d === 2 ? spent : -Math.log1p(-(d - 2) * spent) / (d - 2);
    return theta * Math.exp(d * logPerNeighbour - t * (theta + d));
  };
  return integral(sourceFirstAt, NEGLIGIBLE_EXPONENT / (theta + d));
}

/** C_d of Theorem 4 and its corollary for spies. It tends to 1 − ln 2. */
export function reportingCentralityLimit(d: number): number {
  requireWhole('The degree', 3, d);
  const shape = 1 / (d - 2);
  // 1 − I_½(a, b) is I_½(b, a), which keeps its digits at large d.
  return 1 - d * jStat.ibeta(0.5, 1 + shape, shape);
}

/** The first node that the source tells is a spy with chance p. */
export function spiesFirstTimestampBound(p: number): number {
  if (!(p >= 0 && p <= 1)) throw new RangeError(`The share of spies must be from 0 to 1, not ${p}.`);
  return p;
}

function trickleFirstTimestampLines({ estimator, degree }: TheoryQuery, theta: number): TheoryLine[] {
  const strict = estimator === 'first-timestamp-strict';
  const exact = strict ? trickleSourceFirst(degree, theta, 0) : trickleSharedTies(degree, theta);
  const bound = trickleFirstTimestampBound(degree, theta);
  const theorem: TheoryLine = { label: 'Theorem 1', value: bound, kind: bound <= exact ? 'lower-bound' : 'printed' };
  if (estimator !== 'first-timestamp-raw') return [{ label: 'exact', value: exact, kind: 'exact' }, theorem];
  return [
    { label: 'ties shared', value: exact, kind: 'lower-bound' },
    { label: 'ties won', value: trickleSourceFirst(degree, theta, 1), kind: 'upper-bound' },
    theorem,
  ];
}

function firstTimestampLines(query: TheoryQuery): TheoryLine[] {
  const { policy, degree, theta, spyShare } = query;
  if (spyShare !== undefined && spyShare >= 0 && spyShare <= 1) {
    return [{ label: 'spy share', value: spiesFirstTimestampBound(spyShare), kind: 'lower-bound' }];
  }
  if (theta === undefined) return [];
  if (policy === 'trickle') return trickleFirstTimestampLines(query, theta);
  const corrected = diffusionFirstTimestamp(degree, theta);
  const lines: TheoryLine[] = [{ label: 'Theorem 3 corrected', value: corrected, kind: 'exact' }];
  if (degree > 2) {
    lines.push({ label: 'Theorem 3 printed', value: diffusionFirstTimestampPrinted(degree, theta), kind: 'printed' });
  }
  return lines;
}

function trickleLikelihoodLines({ policy, degree, theta, steps = 0 }: TheoryQuery): TheoryLine[] {
  if (policy !== 'trickle' || theta === undefined) return [];
  const upper = trickleLikelihoodUpperBound(degree, theta);
  const lower = steps > 0 ? trickleLikelihoodLowerBound(degree, theta, steps) : 0;
  const lines: TheoryLine[] = [{ label: 'Theorem 2 upper', value: upper, kind: 'upper-bound' }];
  if (lower > 0) lines.push({ label: 'Theorem 2 lower', value: lower, kind: 'lower-bound' });
  return lines;
}

/** The closed forms that apply on a d-regular tree, the most telling first. */
export function theoryFor(query: TheoryQuery): TheoryLine[] {
  const { estimator, policy, degree, theta, spyShare } = query;
  if (!isWholeFrom(2, degree) || (policy !== 'trickle' && policy !== 'diffusion')) return [];
  if (theta !== undefined && (!isWholeFrom(1, theta) || spyShare !== undefined)) return [];
  const centreLines = (label: string): TheoryLine[] =>
    policy === 'diffusion' && degree > 2 ? [{ label, value: reportingCentralityLimit(degree), kind: 'limit' }] : [];
  switch (estimator) {
    case 'first-timestamp':
    case 'first-timestamp-strict':
    case 'first-timestamp-raw':
      return firstTimestampLines(query);
    // The lower bound is proved for ball centrality, and maximum likelihood inherits it.
    case 'ball-centrality':
    case 'timestamp-rumor-centrality':
      return trickleLikelihoodLines(query);
    case 'reporting-centrality':
      if (theta !== undefined) return centreLines('Theorem 4');
      return spyShare ? centreLines('Corollary') : [];
    // With every holder known, the rumor centre is the reporting centre.
    case 'rumor-centrality':
      return theta === undefined && spyShare === undefined ? centreLines('C_d') : [];
    default:
      return trickleLikelihoodLines({ ...query, steps: 0 });
  }
}
