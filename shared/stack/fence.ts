/** A fence is one number: the epoch in front, then the count of entries. Fences start at 1, in epoch 0. */
const epochSize = 1e10;

export function fenceAt(epoch: number, count: number): number {
  return epoch * epochSize + count;
}

export function epochOf(fence: number): number {
  return fence < epochSize ? 0 : Math.floor(fence / epochSize);
}

export function countOf(fence: number): number {
  return fence < epochSize ? fence : fence % epochSize;
}

export function formatFence(fence: number): string {
  return epochOf(fence) === 0 ? `fence ${fence}` : `fence ${countOf(fence)} of epoch ${epochOf(fence)}`;
}
