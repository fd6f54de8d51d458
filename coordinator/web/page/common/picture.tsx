// Shows a drawing as part of the page, and offers a figure as a file.
import type { JSX } from 'preact';
import { type Drawing, fontFamily, fontSize } from '../../figures/drawing.ts';
import { attributesOf, type Figure, toSvg } from '../../figures/svg.ts';
import { useWidth } from './hooks.ts';
import { cssVariable } from './palette.ts';

export function Picture({ draw }: { draw(width: number): Drawing }): JSX.Element {
  const [frame, width] = useWidth<HTMLDivElement>();
  const drawing = width > 0 && draw(width);
  return (
    <div ref={frame}>
      {drawing && (
        <svg
          class="plot"
          width={width}
          height={drawing.height}
          font-family={fontFamily}
          font-size={fontSize}
          role="img"
          aria-label={drawing.label}
        >
          {drawing.shapes.map((shape, index) =>
            'text' in shape ? (
              <text key={index} {...attributesOf(shape, cssVariable)}>
                {shape.text}
              </text>
            ) : (
              <path key={index} {...attributesOf(shape, cssVariable)}>
                {shape.tip && <title>{shape.tip}</title>}
              </path>
            ),
          )}
        </svg>
      )}
    </div>
  );
}

export function download(name: string, type: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** `name` is the file's, without its ending. */
export function DownloadButton({ name, figure }: { name: string; figure(): Figure }): JSX.Element {
  return (
    <button type="button" class="small" onClick={() => download(`${name}.svg`, 'image/svg+xml', toSvg(figure()))}>
      Download SVG
    </button>
  );
}
