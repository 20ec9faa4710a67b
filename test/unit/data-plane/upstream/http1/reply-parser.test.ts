import fc from 'fast-check';
import { checkReply, replyBytes } from '../../../../fuzz/replies.ts';
import { seeded } from '../../../../support/seeded.ts';

test('replies read alike however they are split, and keep a connection only where llhttp agrees on their end', () => {
  let kept = 0;
  fc.assert(
    fc.property(replyBytes, (input) => void (kept += checkReply(input).accepted)),
    seeded(300),
  );
  expect(kept).toBeGreaterThan(30);
});
