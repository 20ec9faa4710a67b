// Node's own reader takes no store without a key, none that Java 8 wrote, and trusts every certificate of a key's chain.
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { createRequire } from 'node:module';
import type Forge from 'node-forge';

export interface StoreContent {
  readonly certificates: readonly X509Certificate[];
  readonly keys: readonly { readonly key: KeyObject; readonly alias?: string }[];
}

/** Throws for another format or a wrong password. */
export function readPkcs12(bytes: Buffer, password: string): StoreContent {
  // Few proxies have such a file, and the library takes a tenth of a second to load.
  const { asn1, pkcs12, pki } = createRequire(import.meta.url)('node-forge') as typeof Forge;
  const der = (value: Forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'latin1');
  const { safeContents } = pkcs12.pkcs12FromAsn1(asn1.fromDer(bytes.toString('latin1')), password);
  const bagsOf = (...types: string[]): Forge.pkcs12.Bag[] =>
    safeContents.flatMap(({ safeBags }) => safeBags).filter((bag) => types.some((type) => bag.type === pki.oids[type]));
  // The library decodes what is RSA, and leaves the rest as it is.
  return {
    certificates: bagsOf('certBag').map(
      (bag) => new X509Certificate(der(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1)),
    ),
    keys: bagsOf('pkcs8ShroudedKeyBag', 'keyBag').map((bag) => {
      const key = der(bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1);
      const alias = (bag.attributes as { friendlyName?: string[] }).friendlyName?.[0];
      return { key: createPrivateKey({ key, format: 'der', type: 'pkcs8' }), alias };
    }),
  };
}
