import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { TestProject } from 'vitest/node'
import { install, nodePackage, pack } from './npm.ts'

/** Each supported major version, alone in its project. `npm test` runs test/e2e/repos on those that are `inCheckout`. */
export const INSTALLATIONS = [
  { host: 'vitest', major: 3, node: 20, packages: ['vitest@3.2', 'vite@6'] },
  { host: 'vitest', major: 4, node: 20, packages: ['vitest@4'], inCheckout: true },
  { host: 'vitest', major: 5, node: 24, packages: ['vitest@5'] },
  {
    host: 'jest',
    major: 29,
    node: 20,
    packages: ['jest@29', '@jest/globals@29', 'ts-jest@29'],
    config: { preset: 'ts-jest' },
  },
  {
    host: 'jest',
    major: 30,
    node: 24,
    packages: ['jest@30', '@jest/globals@30', '@babel/preset-env@7', '@babel/preset-typescript@7'],
    files: {
      '.babelrc': { presets: [['@babel/preset-env', { targets: { node: 20 } }], '@babel/preset-typescript'] },
    },
    inCheckout: true,
  },
] as const

export type Installation = (typeof INSTALLATIONS)[number]

const FOLDER = join(tmpdir(), `callsheet-packed-${process.pid}`)

export function nameOf({ host, major }: Installation) {
  return `${host}-${major}`
}

export function folderOf(installation: Installation) {
  return join(FOLDER, nameOf(installation))
}

async function create(installation: Installation, tarball: string) {
  const { host, node, packages } = installation
  const folder = folderOf(installation)
  mkdirSync(folder)
  const manifest = { private: true, ...(host === 'vitest' && { type: 'module' }) }
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest))
  await install(folder, [tarball, ...packages, 'typescript@5', `@types/node@${node}`, ...nodePackage(node)])
}

/** Packs once, and installs side by side, so that one installation's downloads overlap with another's work. */
export default async function setup(project: TestProject) {
  const remove = () => rmSync(FOLDER, { recursive: true, force: true })
  mkdirSync(FOLDER)
  const tarball = await pack(FOLDER)
  project.provide('tarball', tarball)
  const results = await Promise.allSettled(INSTALLATIONS.map((each) => create(each, tarball)))
  const failure = results.find((result) => result.status === 'rejected')
  if (!failure) return remove
  remove()
  throw failure.reason
}
