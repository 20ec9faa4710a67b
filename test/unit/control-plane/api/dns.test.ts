import { decode, encode } from 'dns-packet';
import fc from 'fast-check';
import { addressInLabel, labelOf, labelOfAddress } from '../../../../control-plane/api/dns/labels.ts';
import { readQuery, writeReply } from '../../../../control-plane/api/dns/messages.ts';
import { addressRecords } from '../../../../control-plane/api/dns/records.ts';
import { seeded } from '../../../support/seeded.ts';

test('a label fits DNS, and a short one can be read back', () => {
  const names = fc.string({ unit: fc.constantFrom(...'-2eA._%名😀'), minLength: 1, maxLength: 20 });
  fc.assert(
    fc.property(names, (name) => {
      const label = labelOf(name);
      expect(label).toMatch(/^[a-z\d_-]{1,63}$/);
      if (label.length < 63)
        expect(decodeURIComponent(label.replace(/--([\da-f]{2})/g, '%$1'))).toBe(name.toLowerCase());
    }),
    seeded(2000),
  );
});

test("an address's label leads to the same record", () => {
  const recordsOf = (ip) => [...addressRecords([ip], 'A'), ...addressRecords([ip], 'AAAA')];
  fc.assert(
    fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), (ip) => {
      expect(recordsOf(addressInLabel(labelOfAddress(ip)))).toEqual(recordsOf(ip));
    }),
    seeded(500),
  );
});

test('a damaged query is refused, or gets a reply that is readable and within bounds', () => {
  const options = [
    { code: 8, ip: '10.0.0.0', sourcePrefixLength: 24 },
    { code: 12, length: 4 },
  ];
  const additionals = [{ name: '.', type: 'OPT', udpPayloadSize: 4096, options }];
  const whole = encode({ type: 'query', questions: [{ name: 'orders.signalbox', type: 'A' }], additionals } as never);
  const answers = addressRecords(
    Array.from({ length: 200 }, (_, at) => `10.0.0.${at}`),
    'A',
  );
  const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 3 });
  let answered = 0;
  fc.assert(
    fc.property(edits, fc.nat(3), (changes, cut) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of changes) bytes[at] = value;
      let query;
      try {
        query = readQuery(bytes.subarray(0, bytes.length - cut));
      } catch {
        return;
      }
      const reply = writeReply(query, { code: 'noerror', answers }, 'udp');
      expect(reply.length).toBeLessThanOrEqual(query.edns ? 1232 : 512);
      expect(decode(reply)).toMatchObject({ id: query.id, type: 'response', flag_tc: true });
      answered++;
    }),
    seeded(2000),
  );
  expect(answered).toBeGreaterThan(200);
});
