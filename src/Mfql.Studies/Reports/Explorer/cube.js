// The report's numbers: each field of each goal, by time and then by cell, with the last variable varying fastest.

/** Unpacks the data that Explorer.cs wrote. A goal's first field is its population. */
export function unpack(json) {
  const cube = JSON.parse(json);
  for (const field of cube.goals.flatMap((goal) => goal.fields)) {
    field.numbers = new Float32Array(Uint8Array.from(atob(field.numbers), (letter) => letter.charCodeAt(0)).buffer);
  }
  cube.cells = 1;
  for (const variable of cube.variables.toReversed()) {
    variable.count = variable.places.length;
    variable.stride = cube.cells;
    variable.texts = variable.firsts.map((first, at) =>
      variable.sizes[at] > 1 ? `${first} to ${variable.lasts[at]}` : first,
    );
    cube.cells *= variable.count;
  }
  return cube;
}

const pointOf = (variable, cell) => Math.floor(cell / variable.stride) % variable.count;

/** Each type of agent that has members, as the points that it fixes. Without types there is one, which fixes nothing. */
export function typesOf(cube) {
  const variables = cube.variables.filter((variable) => variable.isType);
  const types = d3.cross(...variables.map((variable) => d3.range(variable.count).map((point) => [variable, point])));
  return variables.length === 0 ? [[]] : types.filter((type) => shareOf(cube, cube.goals[0], type) > 0);
}

const holds = (fixed, cell) => fixed.every(([variable, point]) => pointOf(variable, cell) === point);

const shareOf = (cube, goal, type) =>
  d3.sum(goal.fields[0].numbers.subarray(0, cube.cells), (mass, cell) => (holds(type, cell) ? mass : 0));

/**
 * One goal's fields for one type, by time and then by spot on the view's axes, row by row. Along the other variables, masses
 * are summed and the rest averaged over the population. A spot that nobody ever reaches holds NaN.
 */
export function project(cube, goal, type, { across, up, fixed }) {
  const count = across.count * (up?.count ?? 1);
  const kept = [...type, ...fixed];
  const cells = d3.range(cube.cells).filter((cell) => holds(kept, cell));
  const spots = cells.map((cell) => pointOf(across, cell) + (up ? across.count * pointOf(up, cell) : 0));
  const masses = goal.fields[0].numbers;
  const sum = (term) =>
    cube.times.map((_, frame) => {
      const sums = new Float64Array(count);
      for (const [index, cell] of cells.entries()) sums[spots[index]] += term(frame * cube.cells + cell);
      return sums;
    });

  // The floor on the weights gives a plain mean where nobody is just now.
  const weight = (at) => Math.max(masses[at], 1e-100);
  const weights = sum(weight);
  const isReached = d3.range(count).map((spot) => weights.some((frame) => frame[spot] > cube.nobody));
  const share = shareOf(cube, goal, type);
  return goal.fields.map((field, index) => {
    const sums = sum(index === 0 ? (at) => masses[at] : (at) => weight(at) * field.numbers[at]);
    const frames = sums.map((totals, frame) =>
      totals.map((total, spot) => (isReached[spot] ? total / (index === 0 ? share : weights[frame][spot]) : NaN)),
    );
    return { ...field, frames };
  });
}
