import { execFile, spawn } from 'node:child_process'
import { existsSync, rmSync } from 'node:fs'
import { promisify } from 'node:util'
import { type Files, Project } from '../support/project.ts'

export const exec = promisify(execFile)

/** A project with nothing linked into it: all that it has comes from npm. */
export class Consumer extends Project {
  constructor(files: Files) {
    super(files)
    rmSync(this.path('node_modules'), { recursive: true })
  }

  async install(packages: string[]) {
    // `npm run` names the checkout in these, and they would lead the inner npm back to it.
    const env = Object.entries(process.env).filter(
      ([name]) => !/^npm_(?:package|lifecycle|config_local_prefix)/i.test(name),
    )
    await exec('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages], {
      cwd: this.root,
      env: Object.fromEntries(env),
    })
  }

  versionOf(name: string): string {
    return JSON.parse(this.read(`node_modules/${name}/package.json`)).version
  }

  /** Uses the npm package `node`, where it is installed. */
  override spawn(args: string[], env: Record<string, string> = {}) {
    const binary = this.path('node_modules/node/bin/node')
    if (!existsSync(binary)) return super.spawn(args, env)
    return spawn(binary, args, {
      cwd: this.root,
      env: { PATH: process.env.PATH, HOME: this.root, NO_COLOR: '1', ...env },
    })
  }
}

/** What to install so that the project runs on this major version of Node. */
export function nodePackage(major: number) {
  return process.versions.node.startsWith(`${major}.`) ? [] : [`node@${major}`]
}
