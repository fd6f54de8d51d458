import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/cli.ts';

const read = (path) => readFileSync(join(root, path), 'utf8');
const prose = (path) => read(path).replace(/^```[\s\S]*?^```/gm, '');
const manual = readdirSync(join(root, 'docs')).flatMap((name) => (name.endsWith('.md') ? [`docs/${name}`] : []));
const packed = ['README.md', ...JSON.parse(read('package.json')).files];

function anchorsOf(page) {
  const headings = [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) => title.toLowerCase());
  return headings.map((title) => title.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-'));
}

test.each(['README.md', 'CONTRIBUTING.md', ...manual])('every link of %s leads to something in the package', (page) => {
  const links = [...prose(page).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) => link);
  const dead = links.filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path === '' ? page : posix.join(posix.dirname(page), path);
    if (!packed.includes(target.split('/')[0]) || !existsSync(join(root, target))) return true;
    return anchor !== undefined && !anchorsOf(target).includes(anchor);
  });
  expect(dead).toEqual([]);
});

test('the README links to every page of the manual', () => {
  expect(manual.filter((page) => !read('README.md').includes(`(${page}`))).toEqual([]);
});
