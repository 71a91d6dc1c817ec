import { type Files, Project } from '../../support/project.ts'
import { exec, install, npmEnvironment } from './npm.ts'

/** A project with nothing linked into it: all that it has comes from npm. */
export class Consumer extends Project {
  /** `root` is a folder that npm has already installed into. */
  constructor(files: Files, root?: string) {
    super(files, [], { root, isLinked: false })
  }

  install(packages: string[]) {
    return install(this.root, packages)
  }

  /** Runs `callsheet init`, and then the commands that it prints, in a shell. Throws if any of them fails. */
  async init(...flags: string[]) {
    const { exitCode, output: printed } = await this.node(['node_modules/.bin/callsheet', 'init', ...flags])
    if (exitCode !== 0) throw new Error(printed)
    const commands = String(printed.split('run:\n').at(-1))
    const quick = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', NO_COLOR: '1' }
    const { stdout, stderr } = await exec('sh', ['-ec', commands], {
      cwd: this.root,
      env: { ...npmEnvironment(), ...quick },
    }).catch((error) => Promise.reject(new Error(printed + error.stdout + error.stderr)))
    return { printed, output: stdout + stderr }
  }

  versionOf(name: string): string {
    return JSON.parse(this.read(`node_modules/${name}/package.json`)).version
  }
}
