import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { Degradation } from '../../shared/degradations.ts';
import { messageOf, UserError } from '../../shared/errors.ts';
import type { Logger } from '../../shared/log.ts';
import { watchFiles } from '../../shared/watch-files.ts';

export interface CertificateFiles {
  readonly certFile: string;
  readonly keyFile: string;
}

interface Certificate {
  readonly cert: Buffer;
  readonly key: Buffer;
}

export async function readCertificate({ certFile, keyFile }: CertificateFiles): Promise<Certificate> {
  try {
    const certificate = { cert: await readFile(certFile), key: await readFile(keyFile) };
    if (certificate.cert.length === 0 || certificate.key.length === 0) throw new Error('a file is empty');
    createSecureContext(certificate);
    return certificate;
  } catch (error) {
    throw new UserError(`cannot use --tls-cert ${certFile} with --tls-key ${keyFile}: ${messageOf(error)}`);
  }
}

/** Calls `renew` whenever the files hold another usable pair. Gives the function that stops it. */
export function followCertificate(
  files: CertificateFiles,
  renew: (pair: Certificate) => void,
  log: Logger,
): () => void {
  const stale = new Degradation(log, { kind: 'certificate', effect: 'the previous TLS certificate stays in use' });
  return watchFiles([files.certFile, files.keyFile], async () => {
    try {
      renew(await readCertificate(files));
      log.info('the TLS certificate was reloaded');
      return stale.end();
    } catch (error) {
      stale.begin(error);
      return 'retry';
    }
  });
}
