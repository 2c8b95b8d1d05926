// A model at any frequency of its band, as model_band.py describes it, and frequencies as text.

class Band {
  constructor(band, rowsOf) {
    Object.assign(this, band);
    this.patterns = rowsOf(band.patterns);
    const factors = band.rational?.values ?? band.table.rows;
    this.factors = factors && rowsOf(factors);
    this.corrections = band.rational?.corrections && rowsOf(band.rational.corrections.rows);
    this.scaleColumns = band.scales && rowsOf(band.scales.columns);
  }

  fieldAt(hertz) {
    const { form, patterns, table } = this;
    const terms = table && stencil(table.hertz, hertz, table.stencil, 1e-9 * hertz);
    if (form.isSquared) {
      const rows = terms.map(([index]) => storedRow(form, patterns, index));
      return fieldOf(form, rows[0].map((_, i) => terms.reduce((sum, term, n) => sum + term[1] * rows[n][i], 0)), hertz);
    }
    const factors = table ? this.factors.sum(terms.map(([n, weight]) => [n, [weight, 0]])) : this.rationalAt(hertz);
    const delay = phasor(-TURN * (this.rational?.delay ?? 0) * (hertz - this.ends[0]));
    const rank = patterns.steps.length;
    return fieldOf(form, patterns.sum(patterns.steps.map((_, r) => [r, times([factors[r], factors[rank + r]], delay)])), hertz);
  }

  /** The barycentric formula, plus any corrections, which are interpolated linearly. */
  rationalAt(hertz) {
    const { nodes, weights, corrections } = this.rational;
    const terms = nodes.includes(hertz)
      ? [[nodes.indexOf(hertz), [1, 0]]]
      : weights.map((weight, j) => [j, weight.map((part) => part / (hertz - nodes[j]))]);
    const total = terms.reduce(([re, im], [, term]) => [re + term[0], im + term[1]], [0, 0]);
    const factors = this.factors.sum(terms.map(([j, term]) => [j, over(term, total)]));
    for (const [index, weight] of corrections ? stencil(corrections.hertz, hertz, 2, 0) : []) {
      this.corrections.addTo(factors, index, [weight, 0]);
    }
    return factors;
  }

  /** The scales between the slider's stops. Those that rest on an unknown power are left out. */
  scalesAt(hertz, ofStop) {
    const scales = {};
    this.scales?.names.forEach((name, n) => {
      const [column, terms] = [this.scaleColumns.row(n), stencil(this.scales.hertz, hertz, this.scales.stencil, 0)];
      const offset = terms.reduce((sum, [index, weight]) => sum + weight * column[index], 0);
      if (Number.isFinite(offset)) scales[name] = offset;
    });
    for (const name of ["field", "rcs"]) if (name in ofStop) scales[name] = ofStop[name];
    return scales;
  }
}

const HERTZ_PREFIXES = { "": 1, k: 1e3, M: 1e6, G: 1e9, T: 1e12 };

function frequencyText(hertz) {
  const [prefix, size] = Object.entries(HERTZ_PREFIXES).findLast(([, each]) => each <= Math.max(hertz, 1));
  return `${Number((hertz / size).toPrecision(10))} ${prefix}Hz`;
}

/** What a text may mean, in Hz: nothing if it is no frequency. A bare number is in `unit`, or in Hz. */
function frequenciesIn(text, unit) {
  const [, number, prefix, hz] = /^\s*(\+?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([kmgt]?)(hz)?\s*$/i.exec(text) ?? [];
  if (!number) return [];
  const size = HERTZ_PREFIXES[prefix.toUpperCase().replace("K", "k")];
  return (prefix || hz ? [size] : [unit, 1]).map((each) => Number((Number(number) * each).toPrecision(15)));
}
