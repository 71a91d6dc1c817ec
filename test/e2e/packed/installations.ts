// The tests of test/e2e/repos also run on the oldest and the newest hosts, from the packed package.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { install, nodePackage, pack } from './npm.ts'

export const INSTALLATIONS = {
  oldest: ['vitest@3.2', 'vite@6', 'jest@29', '@jest/globals@29', ...nodePackage(20)],
  newest: ['vitest@5', 'jest@30', '@jest/globals@30', ...nodePackage(24)],
}

export function folderOf(name: string) {
  return join(tmpdir(), `callsheet-${name}-${process.pid}`)
}

export default async function setup(project) {
  const folder = folderOf(project.name)
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), '{}')
  await install(folder, [await pack(folder), ...INSTALLATIONS[project.name]])
  return () => rmSync(folder, { recursive: true, force: true })
}
