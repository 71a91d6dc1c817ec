import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'

export const PACKAGES = {
  callsheet: '.',
  vitest: 'node_modules/vitest',
  jest: 'node_modules/jest',
  undici: 'node_modules/undici',
  express: 'node_modules/express',
  supertest: 'bench/node_modules/supertest',
  vitest3: 'bench/node_modules/vitest3',
  newman: 'bench/node_modules/newman',
  '@usebruno/cli': 'bench/node_modules/@usebruno/cli',
}

const folders: string[] = []
process.on('exit', () => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })))

/** A user's project in a temporary folder that lasts as long as the benchmark. */
export function createProject(files: Record<string, string>, vitest = PACKAGES.vitest): string {
  const root = mkdtempSync(join(tmpdir(), 'callsheet-bench-'))
  folders.push(root)
  const pathOf = (name: string): string => {
    mkdirSync(dirname(join(root, name)), { recursive: true })
    return join(root, name)
  }
  for (const [name, text] of Object.entries({ 'package.json': '{}', ...files }))
    writeFileSync(pathOf(name), text)
  for (const [name, target] of Object.entries({ ...PACKAGES, vitest }))
    symlinkSync(resolve(target), pathOf(`node_modules/${name}`), 'junction')
  return root
}
