// Follows docs/tutorial.md in one shell, on free ports: it saves the page's files, types its commands and compares
// what they print. The steps follow on from each other.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../support/ports.ts';
import { scratchDir } from '../../support/scratch.ts';
import { startShell } from '../../support/shell.ts';
import { until } from '../../support/until.ts';

const PAGE = readFileSync('docs/tutorial.md', 'utf8');
const PORT = /\b(?:8848|808\d|908\d|300\d)\b/g;
const BLOCK = /(?:Save \w+ as `(?<file>[^`]+)`:\n\n)?```(?<language>\w*)\n(?<text>.*?)```/gs;
/** A reader types more slowly than a server starts, so commands that change nothing are repeated until they agree. */
const ONLY_READS = /^(curl|signalbox (status|instance list))/;
/** These print rates, times and counts of live traffic. */
const MEASURES = /^signalbox (status|instance list|plan|rollout|config history)/;

const steps = PAGE.split(/^## /m)
  .filter((section) => /^\d/.test(section))
  .map((section) => [section.split('\n')[0], section]);
const ports = new Map();
let shell, folder;

const onFreePorts = (text) => text.replace(PORT, (port) => ports.get(port));

function patternOf(command, shown) {
  const lines = shown.split('\n').map((line) => {
    if (line === '...') return '(?:.*\n)*';
    const text = line
      .trim()
      .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
      .replace(/\b[0-9a-f]{8,}(-\w+)*\b/g, '[\\w-]+')
      .replace(/ +/g, ' +');
    return ` *${MEASURES.test(command) ? text.replace(/\d+(\\\.\d+)?/g, '[\\d.]+') : text} *\n`;
  });
  return new RegExp(`^${lines.join('')}$`);
}

async function follow(transcript) {
  for (const entry of transcript.split(/^\$ /m).slice(1)) {
    const [command, ...shown] = entry.trim().split('\n');
    const pattern = patternOf(command, shown.join('\n'));
    const check = async () => {
      expect(`${await shell.type(command)}\n`).toMatch(pattern);
      return true;
    };
    await (ONLY_READS.test(command) ? until(command, check) : check());
  }
}

beforeAll(async () => {
  for (const port of new Set(PAGE.match(PORT))) ports.set(port, await freePort());
  folder = scratchDir();
  shell = await startShell(folder, { SIGNALBOX_CONTROL: onFreePorts('http://127.0.0.1:8848') });
});

test.each(steps)('%s', async (_title, section) => {
  for (const { groups } of onFreePorts(section).matchAll(BLOCK)) {
    if (groups.file) writeFileSync(join(folder, groups.file), groups.text);
    else if (groups.language === 'console') await follow(groups.text);
    else throw new Error(`this block is neither saved nor run:\n${groups.text}`);
  }
});

test('the last step leaves nothing running', async () => {
  expect(await shell.type('wait; jobs -p')).toBe('');
});
