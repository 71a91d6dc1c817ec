import { execFileSync } from 'node:child_process'
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** Packs what is built, once, and gives every test the tarball's path. */
export default function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'callsheet-pack-'))
  execFileSync('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder], {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
  })
  project.provide('tarball', join(folder, readdirSync(folder)[0]))
  return () => rmSync(folder, { recursive: true, force: true })
}
