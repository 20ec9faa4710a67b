// Messages are made nearly right and then damaged, since random bytes would never get past the first line.
import fc from 'fast-check';

const STRAY_BYTES = [...'\r\n \t:;,\0\x0b\x7f\x85\xa0\xff0159a-+/"'].concat('\r\n', '\r\n ', '\r\n\r\n', '');

const edit = fc.record({ at: fc.nat(), remove: fc.constantFrom(0, 0, 1, 2), insert: fc.constantFrom(...STRAY_BYTES) });

export const damaged = (texts: fc.Arbitrary<string>) =>
  fc.tuple(texts, fc.array(edit, { maxLength: 2 })).map(([whole, edits]) =>
    edits.reduce((text, { at, remove, insert }) => {
      const place = at % (text.length + 1);
      return text.slice(0, place) + insert + text.slice(place + remove);
    }, whole),
  );

/** Whole, cut in two at every boundary, and byte by byte. */
export function* splitsOf(text: string) {
  yield [text];
  for (let at = 1; at < text.length; at++) yield [text.slice(0, at), text.slice(at)];
  yield [...text];
}

export const plainHeaders = fc
  .array(
    fc.constantFrom(
      'A: b',
      'a:b',
      'X-Y:',
      'X_y:   z',
      'Cookie: a=b; c="d"',
      'N: \xe4\xff',
      "!#$%&'*+.^`|~: : :",
      'T: a\tb',
    ),
    { maxLength: 3 },
  )
  .map((lines) => lines.map((line) => `${line}\r\n`).join(''));

export const chunked = (body: string, extension = '', trailers = '') =>
  `${body && `${body.length.toString(16)}${extension}\r\n${body}\r\n`}0\r\n${trailers}\r\n`;
