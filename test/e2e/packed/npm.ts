import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const exec = promisify(execFile)

/** Packs what is built, and gives the tarball's path. */
export async function pack(folder: string) {
  const { stdout } = await exec(
    'npm',
    ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder],
    {
      cwd: fileURLToPath(new URL('../../..', import.meta.url)),
    },
  )
  return join(folder, String(stdout.trim().split('\n').at(-1)))
}

/** `npm run` names the checkout in some variables, which would lead an inner npm back to it. */
export function npmEnvironment() {
  const isOuter = /^(?:npm_(?:package|lifecycle|config_local_prefix)|VITEST)/i
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOuter.test(name)))
}

export async function install(folder: string, packages: string[]) {
  await exec('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages], {
    cwd: folder,
    env: npmEnvironment(),
  })
}

/** What to install so that the project runs on this major version of Node. */
export function nodePackage(major: number) {
  return process.versions.node.startsWith(`${major}.`) ? [] : [`node@${major}`]
}
