// The posterior of diffusion on a small tree, by nested quadrature of its definition. Times are in mean delays.

/** Simpson's rule on each stretch between `from`, the `kinks` and `to`. */
function integrate(integrand, from, to, kinks, panels) {
  const ends = [from, ...kinks.filter((kink) => kink > from && kink < to), to];
  let total = 0;
  for (let stretch = 1; stretch < ends.length; stretch++) {
    // The integrand jumps at a report, so each end is taken from inside.
    const [low, high] = [ends[stretch - 1] + 1e-12, ends[stretch] - 1e-12];
    const step = (high - low) / (2 * panels);
    for (let point = 0; point <= 2 * panels; point++) {
      const weight = point === 0 || point === 2 * panels ? 1 : point % 2 === 1 ? 4 : 2;
      total += (weight * step * integrand(low + point * step)) / 3;
    }
  }
  return total;
}

/**
 * Per node, the probability that it is the source. `watches[node]` lists its groups of links to the adversary, each as
 * `[links, time of the first report]`, with no time for a group that was silent up to `horizon`.
 */
export function posteriorByIntegration(tree, watches, horizon, startKnown) {
  const reportTimes = watches
    .flat()
    .flatMap(([, time]) => time ?? [])
    .sort((a, b) => a - b);
  const first = reportTimes[0];
  const kinks = [...(startKnown ? [] : [-6, -3, -1.5, -0.5].map((lead) => first + lead)), ...reportTimes];
  const own = (node, received) =>
    watches[node].reduce((product, [links, time]) => {
      if (time === undefined) return product * Math.exp(-links * Math.max(0, horizon - received));
      return received <= time ? product * links * Math.exp(-links * (time - received)) : 0;
    }, 1);
  const branch = (node, parent, received) => {
    let product = own(node, received);
    for (const child of tree.neighbours(node)) {
      if (child === parent || product === 0) continue;
      const late = Math.exp(-Math.max(0, horizon - received)) * branch(child, node, Infinity);
      if (received >= horizon) product *= late;
      else {
        const relayAt = (time) => Math.exp(received - time) * branch(child, node, time);
        product *= late + integrate(relayAt, received, horizon, kinks, startKnown ? 3 : 1);
      }
    }
    return product;
  };
  const likelihoods = watches.map((_, source) =>
    startKnown ? branch(source, -1, 0) : integrate((start) => branch(source, -1, start), first - 9, first, kinks, 2),
  );
  const total = likelihoods.reduce((a, b) => a + b);
  return likelihoods.map((likelihood) => likelihood / total);
}
