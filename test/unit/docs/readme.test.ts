import { readdirSync, readFileSync } from 'node:fs';

const [english, chinese] = ['README.md', 'README.zh-CN.md'].map((file) => readFileSync(file, 'utf8'));

const linksOf = (text: string) => text.match(/(?<=\]\()(?!README)[^)]+|(?<=<)http[^>]+/g);

test('the Chinese README has the same commands and links', () => {
  const codeOf = (text: string) => text.match(/```.*?```|`[^`]+`/gs);
  expect(codeOf(english)).toContain('```sh\nnpm start\n```');
  expect(codeOf(chinese)).toEqual(codeOf(english));
  expect(linksOf(chinese)).toEqual(linksOf(english));
});

test('both give the same figures for speed', () => {
  const figuresOf = (text: string, title: string) =>
    text
      .split(`## ${title}\n`)[1]
      .split('\n## ')[0]
      .match(/\d+(?:[.,]\d+)*/g)
      .sort();
  expect(figuresOf(chinese, '性能')).toEqual(figuresOf(english, 'Speed'));
});

test('the README links every page of the manual', () => {
  const pages = readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
  expect(pages.filter((page) => !linksOf(english).includes(page))).toEqual([]);
});
