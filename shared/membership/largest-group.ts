/**
 * The largest group found in which every two nodes reach each other; a tie goes to the lowest ids.
 * The search is greedy, which is exact for partitions. With scattered cuts it may miss a larger group.
 */
export function largestGroup(nodes: readonly number[], linked: (a: number, b: number) => boolean): number[] {
  let best: number[] = [];
  const placed = new Set<number>();
  for (const founder of nodes) {
    if (placed.has(founder)) continue;
    const group = [founder];
    for (const node of nodes) {
      if (node !== founder && group.every((member) => linked(member, node))) group.push(node);
    }
    for (const member of group) placed.add(member);
    if (group.length > best.length) best = group;
  }
  return best.sort((a, b) => a - b);
}
