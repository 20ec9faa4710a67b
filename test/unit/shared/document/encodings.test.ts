import { decodeDocument } from '../../../../shared/document/decode.ts';

test.each([
  ['UTF-8 with a mark', Buffer.from('\uFEFFid: 订单'), 'id: 订单'],
  ['UTF-16', Buffer.from('\uFEFFid: 订单', 'utf16le'), 'id: 订单'],
  ['UTF-16 without a mark, high byte first', Buffer.from('id: 订单', 'utf16le').swap16(), 'id: 订单'],
  ['GBK', Buffer.from('id: \xb6\xa9\xb5\xa5', 'latin1'), 'id: 订单'],
  ['Latin-1', Buffer.from('id: équipe', 'latin1'), 'id: équipe'],
])('%s is read', (_, bytes, text) => {
  expect(decodeDocument(bytes)).toBe(text);
});

test('UTF-8 with a stray byte is refused at its line, and so is a binary file', () => {
  expect(() => decodeDocument(Buffer.concat([Buffer.from('id: 订单服务\n# '), Buffer.of(0xe9, 0x20)]))).toThrow(
    'line 2',
  );
  expect(() => decodeDocument(Buffer.from('PK\x03\x04\0\0 and more of an archive'))).toThrow('not text');
});
