// A node's quorum is its id plus each mark of a ruler, modulo N. If the ruler measures every distance up to N/2,
// any two quorums meet, and every node serves in equally many. Wichmann's rulers do that with about √(1.5 N)
// marks; at 7 and 13 nodes they give the projective planes, with 3 and 4.

function wichmannGaps(r: number, s: number): number[] {
  const repeat = (gap: number, times: number): number[] => new Array<number>(times).fill(gap);
  return [
    repeat(1, r),
    r + 1,
    repeat(2 * r + 1, r),
    repeat(4 * r + 3, s),
    repeat(2 * r + 2, r + 1),
    repeat(1, r),
  ].flat();
}

/** The gaps of the ruler with the fewest marks that is at least this long. */
function rulerGaps(length: number): number[] {
  let best: number[] | undefined;
  for (let r = 0; best === undefined || 4 * r + 2 < best.length; r++) {
    const shortest = 4 * r * (r + 2) + 3;
    const gaps = wichmannGaps(r, Math.max(0, Math.ceil((length - shortest) / (4 * r + 3))));
    if (best === undefined || gaps.length < best.length) best = gaps;
  }
  return best;
}

/** The nodes whose votes `id` needs, itself first. */
export function quorumOf(id: number, count: number): number[] {
  const marks = [id];
  for (const gap of rulerGaps(Math.floor(count / 2))) marks.push(marks[marks.length - 1] + gap);
  return [...new Set(marks.map((mark) => mark % count))];
}
