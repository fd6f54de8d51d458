import { scaleLinear, scaleLog } from 'd3-scale';
import type { JSX } from 'preact';
import { counted, formatMs } from '../../../../shared/util/format.ts';
import type { RunReport } from '../../page-data.ts';
import { useWidth } from '../common/hooks.ts';
import { inset, Plot } from './plot.tsx';

const height = 190;

export function Histogram({ bins }: { bins: RunReport['waits'] }): JSX.Element {
  const [frame, width] = useWidth<HTMLDivElement>();
  const x = scaleLog([bins[0].fromMs, bins[bins.length - 1].toMs], [inset.left, width - inset.right]).nice();
  const y = scaleLinear([0, Math.max(...bins.map(({ count }) => count))], [height - inset.bottom, inset.top]).nice(4);
  const [least, most] = x.domain();
  const leadingDigits = most / least > 150 ? /^1e/ : /^[125]e/;
  const ticks = x.ticks(20).filter((tick) => leadingDigits.test(tick.toExponential(0)));
  return (
    <div ref={frame}>
      {width > 0 && (
        <Plot
          {...{ width, height }}
          x={{ title: 'wait (ms, logarithmic)', scale: x, ticks }}
          y={{ title: 'entries', scale: y, ticks: y.ticks(4).filter(Number.isInteger) }}
        >
          {bins.map(({ fromMs, toMs, count }) => {
            // A single long wait matters, and must not vanish beside thousands of short ones.
            const size = Math.max(2, y(0) - y(count));
            return (
              <rect
                key={fromMs}
                class="column"
                x={x(fromMs)}
                y={y(0) - size}
                width={Math.max(1, x(toMs) - x(fromMs) - 1)}
                height={size}
              >
                <title>{`${formatMs(fromMs)} to ${formatMs(toMs)}: ${counted(count, 'entry', 'entries')}`}</title>
              </rect>
            );
          })}
        </Plot>
      )}
    </div>
  );
}
