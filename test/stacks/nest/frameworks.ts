import * as common from '@nestjs/common'
import * as core from '@nestjs/core'
import { ExpressAdapter } from '@nestjs/platform-express'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import * as adapter from '@togglery/adapter-nest'
import { onNest } from '../../adapters/frameworks/nest.ts'

export const FRAMEWORKS = [
  onNest('NestJS 11, Express', { common, core, adapter, Platform: ExpressAdapter }),
  onNest('NestJS 11, Fastify', { common, core, adapter, Platform: FastifyAdapter }),
]
