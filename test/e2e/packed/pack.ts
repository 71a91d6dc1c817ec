import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pack } from './npm.ts'

/** Gives every test the tarball's path. */
export default async function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'callsheet-pack-'))
  project.provide('tarball', await pack(folder))
  return () => rmSync(folder, { recursive: true, force: true })
}
