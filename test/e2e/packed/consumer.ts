import { rmSync } from 'node:fs'
import { type Files, Project } from '../../support/project.ts'
import { install } from './npm.ts'

/** A project with nothing linked into it: all that it has comes from npm. */
export class Consumer extends Project {
  constructor(files: Files) {
    super(files)
    rmSync(this.path('node_modules'), { recursive: true })
  }

  install(packages: string[]) {
    return install(this.root, packages)
  }

  versionOf(name: string): string {
    return JSON.parse(this.read(`node_modules/${name}/package.json`)).version
  }
}
