/** A request as the protocols with logical clocks order them. */
export interface NumberedRequest {
  number: number;
  node: number;
}

/** The lower number comes first, and the lower id wins a tie. */
export function precedes(a: NumberedRequest, b: NumberedRequest): boolean {
  return a.number < b.number || (a.number === b.number && a.node < b.node);
}

/** Puts a request into an ordered queue, and gives its place. */
export function enqueue(queue: NumberedRequest[], request: NumberedRequest): number {
  let place = queue.length;
  while (place > 0 && precedes(request, queue[place - 1])) place--;
  queue.splice(place, 0, request);
  return place;
}
