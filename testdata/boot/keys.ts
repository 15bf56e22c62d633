import { mustRun } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

/** The paths of a new self-signed certificate and its key, both PEM. */
export function makeCertificate(algorithm = "rsa:2048"): { certificate: string; key: string } {
  const directory = scratchDirectory();
  const [certificate, key] = [`${directory}/certificate.pem`, `${directory}/key.pem`];
  mustRun([
    "openssl",
    "req",
    "-x509",
    "-newkey",
    algorithm,
    "-nodes",
    "-subj",
    "/CN=Test",
    "-keyout",
    key,
    "-out",
    certificate,
  ]);
  return { certificate, key };
}
