import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';

/** Pictures are laid out in real pixels, so that their text has one size at any width. */
export function useWidth<Element extends HTMLElement>(): [RefObject<Element>, number] {
  const ref = useRef<Element>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const measure = (): void => setWidth(ref.current?.clientWidth ?? 0);
    const observer = new ResizeObserver(measure);
    if (ref.current) observer.observe(ref.current);
    measure();
    return () => observer.disconnect();
  }, []);
  return [ref, width];
}

/** Keys that work anywhere on the page, except in a field that has its own use for them. */
export function useKeys(keys: Record<string, () => void>): void {
  useLayoutEffect(() => {
    const press = (event: KeyboardEvent): void => {
      const isTyping =
        event.target instanceof HTMLElement &&
        (event.target.isContentEditable || event.target.matches('select, textarea, input:not([type=checkbox])'));
      if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, event.key)) return;
      event.preventDefault();
      keys[event.key]();
    };
    addEventListener('keydown', press);
    return () => removeEventListener('keydown', press);
  });
}

const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

function setDark(isDark: boolean): void {
  document.documentElement.dataset.theme = isDark ? 'dark' : 'light';
  dispatchEvent(new Event('themechange'));
}

setDark(systemIsDark.matches);
systemIsDark.addEventListener('change', ({ matches }) => setDark(matches));

export function useDark(): [boolean, (isDark: boolean) => void] {
  const [, setChanges] = useState(0);
  useEffect(() => {
    const notice = (): void => setChanges((changes) => changes + 1);
    addEventListener('themechange', notice);
    return () => removeEventListener('themechange', notice);
  }, []);
  return [document.documentElement.dataset.theme === 'dark', setDark];
}
