// The five result figures of Fanti and Viswanath, "Anonymity Properties of the Bitcoin P2P Network".
import * as theory from '../../supernode/theory.js';
import type { Dash } from '../report/plots/theme.js';
import type { PaperRate } from './points.js';
import { firstTimestamp, reportingCentrality, strictFirstTimestamp, trickleCentrality } from './points.js';

export interface Figure {
  /** Of its files. */
  readonly name: string;
  readonly title: string;
  readonly caption: string;
  readonly against: 'd' | 'theta';
  readonly xs: readonly number[];
  readonly measured: readonly { label: string; tone: number; at(x: number): PaperRate }[];
  /** Exact rates are solid lines, and the paper's formulas are broken ones. */
  readonly theory: readonly { label: string; tone?: number; dash: Dash; at(x: number): number }[];
}

const [DIFFUSION, TRICKLE, STRICT, CENTRALITY] = [0, 1, 2, 3];

function range(first: number, last: number, step = 1): number[] {
  return Array.from({ length: (last - first) / step + 1 }, (_, index) => first + index * step);
}

export function exactUnderTrickle(estimator: string, degree: number, theta: number): number {
  return theory.theoryFor({ estimator, policy: 'trickle', degree, theta })[0].value;
}

const shared = (d: number, theta: number): number => exactUnderTrickle('first-timestamp', d, theta);
const strict = (d: number, theta: number): number => exactUnderTrickle('first-timestamp-strict', d, theta);

const trickleFirstTimestamp: Figure = {
  name: 'trickle-first-timestamp',
  title: 'First timestamp under trickle (regular trees, θ = 1)',
  caption:
    'Theorem 1 approximates the chance that the source reports before every other node. ' +
    'An eavesdropper that guesses among tied nodes does better.',
  against: 'd',
  xs: range(2, 16),
  measured: [
    { label: 'Measured, ties shared', tone: TRICKLE, at: (d) => firstTimestamp('trickle', d, 1) },
    { label: 'Measured, a tie is a miss', tone: STRICT, at: (d) => strictFirstTimestamp(d, 1) },
  ],
  theory: [
    { label: 'Exact, ties shared', tone: TRICKLE, dash: 'solid', at: (d) => shared(d, 1) },
    { label: 'Exact, a tie is a miss', tone: STRICT, dash: 'solid', at: (d) => strict(d, 1) },
    { label: 'Theorem 1', tone: STRICT, dash: 'dashed', at: (d) => theory.trickleFirstTimestampBound(d, 1) },
    { label: 'ln d / (d ln 2)', dash: 'dotted', at: theory.trickleFirstTimestampAsymptote },
  ],
};

const trickleLikelihood: Figure = {
  name: 'trickle-maximum-likelihood',
  title: 'Maximum likelihood under trickle (regular trees, θ = 1, t = d + 1)',
  caption:
    'Timestamp rumor centrality is the maximum-likelihood estimator, and Theorem 2 bounds it from both sides. ' +
    'The lower bound is proved with ball centrality.',
  against: 'd',
  xs: range(2, 8),
  measured: [
    {
      label: 'Timestamp rumor centrality',
      tone: TRICKLE,
      at: (d) => trickleCentrality('timestamp-rumor-centrality', d, 1),
    },
    { label: 'Ball centrality', tone: CENTRALITY, at: (d) => trickleCentrality('ball-centrality', d, 1) },
  ],
  theory: [
    {
      label: 'Theorem 2, upper bound',
      tone: TRICKLE,
      dash: 'dashed',
      at: (d) => theory.trickleLikelihoodUpperBound(d, 1),
    },
    {
      label: 'Theorem 2, lower bound',
      tone: CENTRALITY,
      dash: 'dashDot',
      at: (d) => theory.trickleLikelihoodLowerBound(d, 1, d + 1),
    },
  ],
};

const diffusionEstimators: Figure = {
  name: 'diffusion-estimators',
  title: 'Two estimators under diffusion (regular trees, θ = 1)',
  caption:
    'Reporting centrality is taken at 101 reports, and Theorem 4 is its limit as reports pile up. ' +
    'The proof of Theorem 3 gives the source d − 2 neighbours, and the corrected form gives it d.',
  against: 'd',
  xs: range(3, 12),
  measured: [
    { label: 'First timestamp', tone: DIFFUSION, at: (d) => firstTimestamp('diffusion', d, 1) },
    { label: 'Reporting centrality, 101 reports', tone: CENTRALITY, at: (d) => reportingCentrality(d, 1) },
  ],
  theory: [
    { label: 'Theorem 3, corrected', tone: DIFFUSION, dash: 'solid', at: (d) => theory.diffusionFirstTimestamp(d, 1) },
    {
      label: 'Theorem 3, printed',
      tone: DIFFUSION,
      dash: 'dashed',
      at: (d) => theory.diffusionFirstTimestampPrinted(d, 1),
    },
    { label: 'Theorem 4', tone: CENTRALITY, dash: 'dashDot', at: theory.reportingCentralityLimit },
  ],
};

/** The lines of Theorem 3 against θ. */
function diffusionTheory(d: number, suffix = ''): Figure['theory'] {
  const forms = [
    ['corrected', 'solid', theory.diffusionFirstTimestamp],
    ['printed', 'dashed', theory.diffusionFirstTimestampPrinted],
  ] as const;
  return forms.map(([form, dash, rate]) => ({
    label: `Theorem 3, ${form}${suffix}`,
    tone: DIFFUSION,
    dash,
    at: (theta) => rate(d, theta),
  }));
}

function bothPolicies(d: number | undefined): Figure['measured'] {
  return [
    { label: 'Diffusion', tone: DIFFUSION, at: (theta) => firstTimestamp('diffusion', d, theta) },
    { label: 'Trickle, ties shared', tone: TRICKLE, at: (theta) => firstTimestamp('trickle', d, theta) },
    { label: 'Trickle, a tie is a miss', tone: STRICT, at: (theta) => strictFirstTimestamp(d, theta) },
  ];
}

const policiesOnTrees: Figure = {
  name: 'policies-on-trees',
  title: 'Trickle and diffusion on 4-regular trees (first timestamp)',
  caption: 'Theorem 1 approximates the curve on which a tie is a miss.',
  against: 'theta',
  xs: range(1, 19, 2),
  measured: bothPolicies(4),
  theory: [
    ...diffusionTheory(4),
    { label: 'Exact, ties shared', tone: TRICKLE, dash: 'solid', at: (theta) => shared(4, theta) },
    { label: 'Exact, a tie is a miss', tone: STRICT, dash: 'solid', at: (theta) => strict(4, theta) },
    { label: 'Theorem 1', tone: STRICT, dash: 'dashed', at: (theta) => theory.trickleFirstTimestampBound(4, theta) },
  ],
};

export const SNAPSHOT_FIGURE: Figure = {
  name: 'policies-on-snapshot',
  title: 'Trickle and diffusion on the 2015 snapshot (first timestamp)',
  caption: "The lines are for regular trees: 8 is the snapshot's mean degree, and 2 its commonest.",
  against: 'theta',
  xs: range(1, 19, 2),
  measured: bothPolicies(undefined),
  theory: [
    ...diffusionTheory(8, ', d = 8'),
    { label: 'Exact, ties shared, d = 2', tone: TRICKLE, dash: 'solid', at: (theta) => shared(2, theta) },
    {
      label: 'Theorem 1, d = 8',
      tone: STRICT,
      dash: 'dashed',
      at: (theta) => theory.trickleFirstTimestampBound(8, theta),
    },
    {
      label: 'Theorem 1, d = 2',
      tone: STRICT,
      dash: 'dotted',
      at: (theta) => theory.trickleFirstTimestampBound(2, theta),
    },
  ],
};

export const TREE_FIGURES: readonly Figure[] = [
  trickleFirstTimestamp,
  trickleLikelihood,
  diffusionEstimators,
  policiesOnTrees,
];
