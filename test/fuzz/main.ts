// npm run fuzz [-- SECONDS]: both HTTP/1.1 parsers against llhttp, for longer than the tests can afford.
import fc from 'fast-check';
import { checkReply, replyBytes } from './replies.ts';
import { checkRequests, requestBytes } from './requests.ts';

const seconds = Number(process.argv[2] ?? 600);
const seed = Number(process.env.SEED ?? Date.now() % 2 ** 31);
const TARGETS = { requests: [requestBytes, checkRequests], replies: [replyBytes, checkReply] };

for (const [name, [inputs, check]] of Object.entries(TARGETS)) {
  const total = { inputs: 0, splits: 0, accepted: 0 };
  const property = fc.asyncProperty(inputs, async (input) => {
    const { splits, accepted } = await check(input);
    total.inputs++;
    total.splits += splits;
    total.accepted += accepted;
  });
  await fc.assert(property, { seed, numRuns: Number.MAX_SAFE_INTEGER, interruptAfterTimeLimit: seconds * 500 });
  console.log(name, { seed, ...total });
}
